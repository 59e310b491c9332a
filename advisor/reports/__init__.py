"""What people read: terminal text, pages and tables."""
