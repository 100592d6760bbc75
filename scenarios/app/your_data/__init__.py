"""The view of a user's own table. It builds `foodweb` commands from menus, and runs them."""
