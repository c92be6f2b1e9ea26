"""The explorer: a page of widgets over `analyse`, and the server that shows it in a browser."""
