"""GTH elimination of the embedded chain in finite room, and the forms that its rows take."""
