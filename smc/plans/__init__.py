"""Plans for the hours after a fault: Curo's (2023) restoration over several periods."""
