"""What the families share: the contract of a search, MS-ITS, GRASP and populations."""
