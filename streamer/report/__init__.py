"""What is handed over after a recording: tables, a summary and a page."""
