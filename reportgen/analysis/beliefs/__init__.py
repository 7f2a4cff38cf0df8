"""What people with different prior beliefs should think of a trial, in numbers."""

__all__: list[str] = []
