"""The live dashboard: a small web server, and a page with no build step."""
