// The kinds as types, for TEST_CASE_TEMPLATE.
#pragma once

#include <baton/base/kind.hpp>

#include <doctest/doctest.h>

#define BATON_KIND_AS_TYPE(name)                                                                   \
    namespace kinds {                                                                              \
    struct name {                                                                                  \
        static constexpr baton::Kind kind = baton::Kind::name;                                     \
    };                                                                                             \
    }                                                                                              \
    TYPE_TO_STRING_AS(#name, kinds::name)

BATON_KIND_AS_TYPE(hoare);
BATON_KIND_AS_TYPE(mesa);
BATON_KIND_AS_TYPE(no_priority_blocking);
BATON_KIND_AS_TYPE(priority_nonblocking);
BATON_KIND_AS_TYPE(priority_quasi_blocking);
BATON_KIND_AS_TYPE(no_priority_quasi_blocking);
BATON_KIND_AS_TYPE(priority_return);
BATON_KIND_AS_TYPE(no_priority_return);
BATON_KIND_AS_TYPE(priority_automatic);
BATON_KIND_AS_TYPE(no_priority_automatic);
