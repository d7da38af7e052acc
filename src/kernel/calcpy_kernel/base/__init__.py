"""What all of the kernel uses: its exceptions, its line to the engine, and standard output."""
