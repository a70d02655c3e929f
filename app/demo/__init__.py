"""An example concentrator and a simulated week of its readings, for `flowrecon demo`."""
