"""Signal processing: arrays in, arrays out, with numpy alone."""
