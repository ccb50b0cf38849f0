"""The mathematics of rocflow. Nothing here touches HTTP, SQL or files."""
