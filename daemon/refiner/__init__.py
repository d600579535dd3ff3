"""Has recent packets solved by SDP beside the loop, and offers the results as starts."""
