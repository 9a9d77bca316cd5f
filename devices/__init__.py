"""Sources and sinks: one small class a device, and the simulated participant."""
