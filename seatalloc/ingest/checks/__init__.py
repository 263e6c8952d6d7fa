"""Check each input's rows against themselves and against the other inputs."""
