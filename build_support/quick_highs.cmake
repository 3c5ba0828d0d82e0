# HiGHS is only a fallback and a second opinion, so by default it is built for a short wait.
set(CMAKE_UNITY_BUILD ON CACHE BOOL "")
set(CMAKE_C_FLAGS_RELEASE "-O1 -DNDEBUG" CACHE STRING "")
set(CMAKE_CXX_FLAGS_RELEASE "-O1 -DNDEBUG" CACHE STRING "")
