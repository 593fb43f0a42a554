//! `derive(Environment)`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{DeriveInput, GenericParam, parse_quote};

/// Implements the trait for the type with all its lifetimes `'static`.
pub fn derive(input: &DeriveInput) -> TokenStream {
    let with_lifetime = |lifetime: TokenStream| {
        let arguments = input.generics.params.iter().map(|parameter| match parameter {
            GenericParam::Lifetime(_) => lifetime.clone(),
            GenericParam::Type(syn::TypeParam { ident, .. })
            | GenericParam::Const(syn::ConstParam { ident, .. }) => quote!(#ident),
        });
        let name = &input.ident;
        quote!(#name<#(#arguments),*>)
    };
    let (family, borrowed) = (with_lifetime(quote!('static)), with_lifetime(quote!('__world)));

    let mut generics = input.generics.clone();
    generics.params = generics
        .params
        .into_iter()
        .filter(|parameter| !matches!(parameter, GenericParam::Lifetime(_)))
        .collect();
    generics.type_params_mut().for_each(|parameter| parameter.bounds.push(parse_quote!('static)));
    let (parameters, _, bounds) = generics.split_for_impl();
    quote! {
        #[automatically_derived]
        impl #parameters ::pleach::Environment for #family #bounds {
            type Borrowed<'__world> = #borrowed;
        }
    }
}
