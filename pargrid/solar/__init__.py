"""Solar geometry on plain arrays. Times are seconds since 1970 UTC; angles are radians unless named."""
