"""Live gait, knee and jump metrics. The public Python API is `streamer.testing`; every other module is private."""
