"""The review in a browser: a front on the library whose pages are made on the server."""
