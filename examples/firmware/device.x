/* A device crate's default interrupt handlers go here. The emulated board needs none. */
