"""What a file says of its arrays, in one shape for every format, and picking an image from them."""
