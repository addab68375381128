//! `fip decode`, on small generated captures and on the reference ones.

mod check;
mod columns;
mod csv;
mod detection;
mod dialects;
mod dissector;
mod levels;
mod limits;
mod meaning;
mod output;
mod quality;
mod reference;
mod run;
mod signal;
mod sigrok;
mod times;
mod vcd;
