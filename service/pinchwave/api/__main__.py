"""Prints the OpenAPI document."""

import json

from pinchwave.api.app import create_app
from pinchwave.api.settings import Settings

if __name__ == "__main__":
    print(json.dumps(create_app(Settings.model_construct()).openapi(), indent=1))
