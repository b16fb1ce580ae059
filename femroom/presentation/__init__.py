"""`save` and a notebook's displays. They hand output what it draws, which may take a mesh that it cannot make."""
