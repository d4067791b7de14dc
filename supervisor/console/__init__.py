"""Web pages: the live console, and the reports that commands write."""
