"""The columns of tables and the fields of layers, which are found and read alike."""
