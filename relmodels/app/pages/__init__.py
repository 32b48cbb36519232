"""The routes of the app, with a module for each page."""
