//! `fip decode`, on small generated captures and on the reference ones.

mod csv;
mod detection;
mod limits;
mod meaning;
mod output;
mod reference;
mod run;
mod signal;
mod sigrok;
mod vcd;
