//! All the types of a program, each once.
//!
//! Two recursion groups are the same if they read the same once their references to themselves are made
//! relative. When all are known, they are numbered depth first: structs, then arrays, then functions.

use std::ops::Range;

use caroni::compiled::Layout;
use rustc_hash::FxHashMap;
use wasmparser::{AbstractHeapType, CompositeInnerType, HeapType, StorageType, SubType, ValType};

use super::{Field, Form, HOST, Heap, Id, RecordLayout, RefType, Signature, Type, array_layout};
use crate::module::Module;

const FIRST: Id = HOST + 1;

pub struct Universe {
    defined: Vec<Defined>,
    /// The first array's id, and the first function's.
    arrays: Id,
    functions: Id,
    /// For each module, the id of each of its types.
    ids: Vec<Vec<Id>>,
}

struct Defined {
    form: Form,
    /// The id after that of its last subtype.
    end: Id,
    /// That of a struct, or of an exception with this signature.
    record: RecordLayout,
    /// Some subtype has more slots, which moves its raw fields.
    slots_vary: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Declared {
    form: Form,
    parent: Option<Id>,
    is_final: bool,
}

/// Reads one module's types.
#[derive(Clone, Copy)]
pub struct Naming<'a> {
    module: &'a Module,
    ids: &'a [Id],
}

impl Universe {
    pub fn of(modules: &[Module]) -> Universe {
        let (mut declared, mut groups) = (Vec::new(), FxHashMap::default());
        let mut ids =
            Vec::from_iter(modules.iter().map(|it| intern(it, &mut declared, &mut groups)));

        let mut children = vec![Vec::new(); declared.len()];
        let mut roots = Vec::new();
        for (index, ty) in declared.iter().enumerate() {
            ty.parent.map_or(&mut roots, |parent| &mut children[parent as usize]).push(index);
        }
        let rank = |form: &Form| match form {
            Form::Struct(_) => 0,
            Form::Array(_) => 1,
            Form::Func(_) => 2,
        };
        roots.sort_by_key(|&root| std::cmp::Reverse(rank(&declared[root].form)));
        let (mut order, mut number) = (Vec::new(), vec![0; declared.len()]);
        while let Some(index) = roots.pop() {
            number[index] = FIRST + order.len() as Id;
            order.push(index);
            roots.extend(&children[index]);
        }

        let define = |&index: &usize| {
            Defined::new(declared[index].form.renamed(|id| number[id as usize]), number[index] + 1)
        };
        let mut defined = Vec::from_iter(order.iter().map(define));
        for (place, &index) in order.iter().enumerate().rev() {
            if let Some(parent) = declared[index].parent {
                let places = [place, (number[parent as usize] - FIRST) as usize];
                let [child, parent] =
                    defined.get_disjoint_mut(places).expect("it is not its own parent");
                parent.end = parent.end.max(child.end);
                parent.slots_vary |= child.slots_vary || child.record.slots != parent.record.slots;
            }
        }
        ids.iter_mut().flatten().for_each(|id| *id = number[*id as usize]);
        let first_of = |kind| FIRST + defined.partition_point(|it| rank(&it.form) < kind) as Id;
        Universe { arrays: first_of(1), functions: first_of(2), defined, ids }
    }

    pub fn naming<'a>(&'a self, index: usize, module: &'a Module) -> Naming<'a> {
        Naming { module, ids: &self.ids[index] }
    }

    /// By id, for the heap's shapes.
    pub fn layouts(&self) -> Vec<Layout> {
        let own =
            [array_layout(2, 0), Layout::Record { slots: 3, raw_words: 0 }, array_layout(0, 0)];
        let layout = |it: &Defined| match it.form {
            Form::Array(element) => array_layout(element.ty.element_bytes(), 0),
            _ => it.record.in_heap(),
        };
        own.into_iter().chain(self.defined.iter().map(layout)).collect()
    }

    fn get(&self, id: Id) -> &Defined {
        &self.defined[(id - FIRST) as usize]
    }

    pub fn record(&self, id: Id) -> &RecordLayout {
        &self.get(id).record
    }

    pub fn slots_vary(&self, id: Id) -> bool {
        self.get(id).slots_vary
    }

    pub fn element(&self, id: Id) -> Field {
        let Form::Array(element) = self.get(id).form else { panic!("type {id} is no array") };
        element
    }

    pub fn signature(&self, id: Id) -> &Signature {
        let Form::Func(signature) = &self.get(id).form else { panic!("type {id} is no function") };
        signature
    }

    /// The ids that a struct, an array, a function or an exception of this type may have.
    pub fn ids_of(&self, heap: Heap) -> Range<Id> {
        match heap {
            Heap::Struct(Some(id)) | Heap::Array(Some(id)) | Heap::Func(Some(id)) => {
                id..self.get(id).end
            }
            Heap::Struct(None) => FIRST..self.arrays,
            Heap::Array(None) => self.arrays..self.functions,
            Heap::Eq | Heap::Any | Heap::Extern => FIRST..self.functions,
            Heap::Func(None) | Heap::Exn => self.functions..FIRST + self.defined.len() as Id,
            Heap::I31 | Heap::None | Heap::NoFunc | Heap::NoExtern | Heap::NoExn => FIRST..FIRST,
        }
    }

    pub fn is_heap_subtype(&self, sub: Heap, sup: Heap) -> bool {
        match (sub, sup) {
            _ if sub.top() != sup.top() => false,
            _ if sub == sup || sub.is_bottom() || sup == sup.top() => true,
            (Heap::I31 | Heap::Struct(_) | Heap::Array(_), Heap::Eq) => true,
            (Heap::Struct(Some(id)) | Heap::Array(Some(id)) | Heap::Func(Some(id)), _) => {
                self.ids_of(sup).contains(&id)
            }
            _ => false,
        }
    }

    pub fn is_subtype(&self, sub: Type, sup: Type) -> bool {
        let (Type::Ref(sub), Type::Ref(sup)) = (sub, sup) else { return sub == sup };
        (sup.is_nullable || !sub.is_nullable) && self.is_heap_subtype(sub.heap, sup.heap)
    }
}

impl Defined {
    fn new(form: Form, end: Id) -> Defined {
        let record = match &form {
            Form::Struct(fields) => RecordLayout::of(fields.iter().map(|field| field.ty)),
            Form::Array(_) => RecordLayout::default(),
            Form::Func(it) => {
                RecordLayout::of([Type::non_null(Heap::I31)].iter().chain(&it.params).copied())
            }
        };
        Defined { form, end, record, slots_vary: false }
    }
}

/// Adds a module's new groups to `declared`, and gives the place there of each of its types.
fn intern(
    module: &Module,
    declared: &mut Vec<Declared>,
    groups: &mut FxHashMap<Vec<Declared>, Id>,
) -> Vec<Id> {
    let mut ids = Vec::new();
    for group in &module.groups {
        let mut read = |first: Id| {
            ids.truncate(group.start);
            ids.extend((first..).take(group.len()));
            let naming = Naming { module, ids: &ids };
            Vec::from_iter(module.types[group.clone()].iter().map(|ty| naming.declared(ty)))
        };
        let (relative, next) = (read(Id::MAX / 2), declared.len() as Id);
        let first = *groups.entry(relative).or_insert(next);
        declared.extend(read(first).into_iter().filter(|_| first == next));
    }
    ids
}

impl Naming<'_> {
    pub fn id(self, index: u32) -> Id {
        self.ids[index as usize]
    }

    pub fn function(self, function: u32) -> Id {
        self.id(self.module.functions[function as usize])
    }

    pub fn value(self, ty: ValType) -> Type {
        match ty {
            ValType::I32 => Type::I32,
            ValType::I64 => Type::I64,
            ValType::F32 => Type::F32,
            ValType::F64 => Type::F64,
            ValType::Ref(ty) => Type::Ref(self.reference(ty)),
            ValType::V128 => unreachable!("validation refuses SIMD"),
        }
    }

    pub fn reference(self, ty: wasmparser::RefType) -> RefType {
        RefType { is_nullable: ty.is_nullable(), heap: self.heap(ty.heap_type()) }
    }

    pub fn heap(self, heap: HeapType) -> Heap {
        use AbstractHeapType as A;
        match heap {
            HeapType::Concrete(index) | HeapType::Exact(index) => {
                let index = index.as_module_index().expect("the parser gives those");
                let id = Some(self.id(index));
                match self.module.types[index as usize].composite_type.inner {
                    CompositeInnerType::Struct(_) => Heap::Struct(id),
                    CompositeInnerType::Array(_) => Heap::Array(id),
                    _ => Heap::Func(id),
                }
            }
            HeapType::Abstract { ty, .. } => match ty {
                A::Any => Heap::Any,
                A::Eq => Heap::Eq,
                A::I31 => Heap::I31,
                A::Struct => Heap::Struct(None),
                A::Array => Heap::Array(None),
                A::None => Heap::None,
                A::Func => Heap::Func(None),
                A::NoFunc => Heap::NoFunc,
                A::Extern => Heap::Extern,
                A::NoExtern => Heap::NoExtern,
                A::Exn => Heap::Exn,
                A::NoExn => Heap::NoExn,
                A::Cont | A::NoCont => unreachable!("validation refuses stack switching"),
            },
        }
    }

    fn declared(self, ty: &SubType) -> Declared {
        let field = |field: &wasmparser::FieldType| {
            let ty = match field.element_type {
                StorageType::I8 => Type::I8,
                StorageType::I16 => Type::I16,
                StorageType::Val(ty) => self.value(ty),
            };
            Field { ty, is_mutable: field.mutable }
        };
        let values = |types: &[ValType]| types.iter().map(|&ty| self.value(ty)).collect();
        let form = match &ty.composite_type.inner {
            CompositeInnerType::Struct(it) => Form::Struct(it.fields.iter().map(field).collect()),
            CompositeInnerType::Array(it) => Form::Array(field(&it.0)),
            CompositeInnerType::Func(it) => {
                Form::Func(Signature { params: values(it.params()), results: values(it.results()) })
            }
            CompositeInnerType::Cont(_) => unreachable!("validation refuses stack switching"),
        };
        let parent = ty.supertype_idxs.first().and_then(|it| it.as_module_index());
        Declared { form, parent: parent.map(|index| self.id(index)), is_final: ty.is_final }
    }
}
