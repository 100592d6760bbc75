"""The app as a user meets it. A package, so that its files can share a browser and a server."""
