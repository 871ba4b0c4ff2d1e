"""The event simulator. It reads the model layer alone, so that it can check the kernel and the solvers."""
