"""What planar and measured arrays share: lobes and patterns over two direction sines."""
