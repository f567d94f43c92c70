"""The urbanization index of von Auer and Trede."""
