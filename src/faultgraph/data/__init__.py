"""Reading tables as instruments save them, and binding their columns to inputs."""
