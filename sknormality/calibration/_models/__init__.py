"""What is drawn: samples as they look when the hypothesis is true."""
