"""EDM Studio: coordinates from noisy, incomplete distance measurements."""
