"""What the clients and the service share: models, errors and checks. It is not public."""
