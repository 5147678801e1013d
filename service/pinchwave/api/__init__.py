"""HTTP only: routes, errors, access, metrics and the live view."""
