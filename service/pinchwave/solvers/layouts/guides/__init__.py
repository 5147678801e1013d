"""One frame on several guides: its layout or layouts, and who shares a slot."""
