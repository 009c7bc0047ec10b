"""jzero as an engine for HexGui, GoGui and other programs that speak GTP."""
