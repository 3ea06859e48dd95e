"""Why a stand does what it does, in a planner's words."""
