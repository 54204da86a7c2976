"""The input folder of Rockyfor3D."""
