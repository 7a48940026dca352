"""One run of one evolution strategy. Knows no suite, file or terminal."""
