"""The incident database in a browser, through Datasette."""
