"""The running gateway: its config, its data folder, and the wiring of radio, engines, broker and dashboard."""
