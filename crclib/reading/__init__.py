"""From a file to `Captures`."""
