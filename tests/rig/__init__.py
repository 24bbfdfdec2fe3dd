"""What the tests share: real servers, reference cases and small scenarios."""
