"""The two-tier loop, for the routes and LocalClient alike: frames, window, static updates."""
