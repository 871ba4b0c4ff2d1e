"""Plants whose groups of units are independent in the long run: each is solved alone, and they are then combined."""
