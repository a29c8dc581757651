"""What the menus and the toolbar do, one module a menu."""
